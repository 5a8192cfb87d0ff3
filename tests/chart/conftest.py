import pytest

from chartscan._chart.library import load_chart_file


@pytest.fixture
def chart_of(tmp_path):
    """The chart, 8 × 6 on black, that holds these inline parts."""
    count = iter(range(1000))

    def load(*parts, top="picture = [8, 6]\nground = 0"):
        path = tmp_path / f"chart{next(count)}.toml"
        path.write_text(f"{top}\npart = [{', '.join(f'{{ {part} }}' for part in parts)}]", "utf-8")
        return load_chart_file(path)[0]

    return load

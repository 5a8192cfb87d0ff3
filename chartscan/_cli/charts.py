"""`chartscan charts`."""

from chartscan._chart.library import builtin_names, chart_variants
from chartscan._cli.options import Json
from chartscan._cli.output import print_json, say


def command(as_json: Json = False) -> None:
    """List the built-in charts and their variants, the default variant first."""
    families = [chart_variants(name) for name in builtin_names()]
    if as_json:
        print_json(
            [
                {
                    "name": family[0].name,
                    "title": family[0].title,
                    "variants": [chart.variant for chart in family],
                }
                for family in families
            ]
        )
        return
    rows = [("Chart", "Title", "Variants")] + [
        (family[0].name, family[0].title, ", ".join(chart.variant for chart in family))
        for family in families
    ]
    name_width, title_width = (max(len(row[column]) for row in rows) for column in (0, 1))
    for name, title, variants in rows:
        say(f"{name:{name_width}}  {title:{title_width}}  {variants}")

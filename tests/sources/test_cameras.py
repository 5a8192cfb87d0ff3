import sys
import threading
import traceback
from itertools import islice
from urllib.parse import quote

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chartscan._core.errors import InputError
from chartscan._core.options import Options
from chartscan._sources.address import parse_address
from chartscan._sources.encode import encode_image
from chartscan._sources.mjpeg import split_jpegs
from chartscan._sources.open import read_frame, stream_frames
from chartscan._sources.redact import redact
from tests.support.cameras import PASSWORD, TELLTALES, USER, faulty_camera, http_camera, rtsp_camera
from tests.support.clips import card, noisy, write_clip

RGB = card()
LUMA = cv2.cvtColor(RGB / np.float32(255), cv2.COLOR_RGB2GRAY)
JPEGS = [encode_image(noisy(RGB, 2, seed), ".jpg") for seed in range(5)]
BLANK = encode_image(np.full_like(RGB, 128), ".jpg")
LOGIN = f"{USER}:{quote(PASSWORD, safe='')}@"


def assert_is_the_card(frame):
    assert np.abs(frame.luma - LUMA).mean() < 0.01
    assert not any(part in frame.name for part in TELLTALES)


def cause_of(url, timeout=20):
    """The message, having checked that not even its traceback tells the password."""
    with pytest.raises(InputError) as caught:
        read_frame(url, Options(timeout=timeout))
    assert not any(part in "".join(traceback.format_exception(caught.value)) for part in TELLTALES)
    return str(caught.value)


@pytest.mark.parametrize("method", [None, "basic", "MD5", "SHA-256"])
@pytest.mark.parametrize("path", ["snapshot.cgi?channel=1", "mjpeg"])
def test_http_cameras_are_read_without_pyav(method, path, monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    with http_camera([BLANK, JPEGS[0][:900], *JPEGS], method) as camera:
        frame = read_frame(f"http://{LOGIN}{camera.host}/{path}", Options(frames=4))
    assert_is_the_card(frame)
    assert len(frame.sequence) == 4


@pytest.mark.parametrize("login", ["", f"{USER}@", f"{USER}:${{GATE}}@"])
def test_a_password_comes_from_the_environment(login, monkeypatch):
    monkeypatch.setenv("CHARTSCAN_USER", USER)
    monkeypatch.setenv("GATE" if "GATE" in login else "CHARTSCAN_PASSWORD", PASSWORD)
    with http_camera(JPEGS, "MD5") as camera:
        assert_is_the_card(read_frame(f"http://{login}{camera.host}/snapshot", Options(frames=1)))


def test_a_wrong_password_is_tried_once():
    with http_camera(JPEGS, "MD5") as camera:
        assert "rejected" in cause_of(f"http://{USER}:s3cr@{camera.host}/snapshot")
        assert sum(map(bool, camera.logins)) == 1
        assert "CHARTSCAN_PASSWORD" in cause_of(f"http://{camera.host}/snapshot")


def test_a_redirect_is_followed_but_another_host_gets_no_password():
    with http_camera(JPEGS, "basic") as camera:
        url = f"http://{LOGIN}{camera.host}/moved?to="
        assert_is_the_card(read_frame(url + "/snapshot", Options(frames=1)))
        assert "wants a user name" in cause_of(
            f"{url}http://localhost:{camera.server_port}/snapshot"
        )
        assert camera.logins[-1] is None


@pytest.mark.parametrize(
    ("location", "url", "user"),
    [
        ("b.jpg", "https://cam/x/b.jpg", "a"),
        ("https://its:own@cam:8443/b", "https://cam:8443/b", "a"),
        ("http://cam/b", "http://cam/b", None),
        ("https://cam@other/b", "https://other/b", None),
    ],
)
def test_a_moved_address_keeps_the_login_on_its_host_and_in_tls_only(location, url, user):
    moved = parse_address("https://a:s3cr@cam/x/a.jpg").moved(location)
    assert (moved.url, moved.user, bool(moved.password)) == (url, user, bool(user))


def test_a_camera_that_repeats_its_snapshot_is_not_asked_on():
    with http_camera(JPEGS[:1]) as camera:
        assert read_frame(f"http://{camera.host}/snapshot", Options()).sequence == ()
        assert len(camera.logins) <= 4


@pytest.mark.parametrize(
    ("path", "cause"),
    [("nothing", "404"), ("busy", "busy"), ("login", "web page"), ("slow", "too slow")],
)
def test_each_http_fault_has_its_cause(path, cause):
    with http_camera(JPEGS) as camera:
        url = f"http://{LOGIN}{camera.host}/{path}?pwd=s3cr"
        assert cause in cause_of(url, 1.5 if path == "slow" else 20)


@pytest.mark.parametrize("scheme", ["http", "rtsp"])
@pytest.mark.parametrize(
    ("fault", "cause"), [("refusing", "refused"), ("silent", "silent"), ("dead", "did not answer")]
)
def test_a_faulty_camera_has_its_cause_and_leaves_no_thread(scheme, fault, cause):
    if scheme == "rtsp":
        pytest.importorskip("av", reason="video needs PyAV: pip install av")
    before = set(threading.enumerate())
    with faulty_camera(fault) as host:
        assert cause in cause_of(f"{scheme}://{LOGIN}{host}/stream", timeout=0.7)
        for thread in set(threading.enumerate()) - before:
            thread.join(10)
            assert not thread.is_alive()


def test_video_over_http_is_read(tmp_path):
    clip = write_clip(tmp_path / "clip.ts", [RGB] * 10).read_bytes()
    with http_camera([clip], "basic") as camera:
        assert_is_the_card(read_frame(f"http://{LOGIN}{camera.host}/snapshot", Options()))


@pytest.mark.parametrize("method", ["basic", "digest"])
def test_rtsp_is_read_from_gstreamers_server(method, tmp_path, capfd):
    pictures = [np.full_like(RGB, 128)] * 5 + [noisy(RGB, 2, seed) for seed in range(50)]
    with rtsp_camera(write_clip(tmp_path / "clip.mp4", pictures, g="10"), method) as host:
        frame = read_frame(f"rtsp://{LOGIN}{host}/stream", Options(frames=4, timeout=60))
        assert "rejected" in cause_of(f"rtsp://{USER}:s3cr@{host}/stream")
        assert "404" in cause_of(f"rtsp://{LOGIN}{host}/other")
    assert_is_the_card(frame)
    assert len(frame.sequence) == 4
    assert not any(part in capfd.readouterr().err for part in TELLTALES)


def test_a_stream_is_followed():
    with http_camera(JPEGS) as camera:
        for frame in islice(stream_frames(f"http://{camera.host}/mjpeg", Options()), 12):
            assert_is_the_card(frame)


@given(st.integers(1, 3000))
def test_mjpeg_is_split_wherever_the_chunks_end(size):
    thumbnail = b"\xff\xe1" + (len(BLANK) + 2).to_bytes(2) + BLANK
    jpegs = [JPEGS[0], JPEGS[1][:2] + thumbnail + JPEGS[1][2:], BLANK]
    stream = b"\r\n--edge\r\n\r\n".join([JPEGS[2][700:], JPEGS[3][:2000], *jpegs])
    assert list(split_jpegs(stream[at : at + size] for at in range(0, len(stream), size))) == jpegs


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("rtsp://admin:s3cr@cam:554/live", "rtsp://cam:554/live"),
        ("rtsp://admin:a@b/c#d@cam/live", "rtsp://cam/live"),
        ("rtsp://admin:two words@cam/live", "rtsp://cam/live"),
        ("rtsp://John Doe:s3cr@cam/live", "rtsp://cam/live"),
        ("rtsp://admin:12 s3cr@cam/live", "rtsp://cam/live"),
        ("rtsp://cam:554 has one @, or two", "rtsp://cam:554 has one @, or two"),
        ("192.0.2.7:554/user=a_password=s3cr", "192.0.2.7:554/user=a_password=***"),
        ("http://cam/x?usr=a&psw=s3cr", "http://cam/x?usr=a&psw=***"),
        ("rtsp:/admin:s3cr@cam/live", "rtsp:/cam/live"),
        ("admin:s3cr@cam/live", "cam/live"),
        ("Cannot open HTTP://a:b@cam/x today", "Cannot open HTTP://cam/x today"),
        ("http://cam/x.cgi?user=a&Password=s3cr&n=1", "http://cam/x.cgi?user=a&Password=***&n=1"),
        ("rtsp://cam/user=a_password=s3cr_channel=1", "rtsp://cam/user=a_password=***"),
        ("http://cam:80/a.jpg\n  is by a@b.org", "http://cam:80/a.jpg\n  is by a@b.org"),
        (r"C:\frames\a@2x.png", r"C:\frames\a@2x.png"),
        ("frames/pass=2.png", "frames/pass=2.png"),
    ],
)
def test_redaction_hides_passwords_and_nothing_else(text, shown):
    assert redact(text) == shown


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("ftp://a:s3cr@cam/x", "rtsp://"),
        ("http://a:s3cr@cam:port/x", "host and port"),
        ("http://a:b@c/s3cr@cam/x", "in doubt"),
        ("http://", "host and port"),
        ("http://a:${UNSET_NAME}@cam/x", "UNSET_NAME"),
    ],
)
def test_a_bad_url_is_refused_before_any_connection(url, cause):
    with pytest.raises(InputError, match=cause) as caught:
        parse_address(url)
    assert "s3cr" not in str(caught.value)


@pytest.mark.parametrize("password", ["p@ss", "P@ss#1", "12 34", "a/b#c?d", "two words", "ä:+"])
def test_a_password_may_be_pasted_as_it_is(password):
    address = parse_address(f"rtsp://admin:{password}@10.0.0.5/live?to=1")
    assert (address.password, address.endpoint) == (password, ("10.0.0.5", 554))
    assert address.name == "rtsp://10.0.0.5/live?to=1"


@pytest.mark.parametrize("typed", ["192.0.2.7/a.jpg", "me:s3cr@192.0.2.7/1", "rtsp:/cam/1"])
def test_an_address_without_its_scheme_is_told_so(typed):
    with pytest.raises(InputError, match="URL starts with rtsp://") as caught:
        read_frame(typed, Options())
    assert "s3cr" not in str(caught.value)


def test_a_video_file_that_cannot_be_streamed_is_not_called_unreachable(tmp_path):
    pytest.importorskip("av", reason="video needs: pip install av")
    # An MP4's index comes last, and this server cannot go back to the pictures.
    write_clip(tmp_path / "clip.mp4", [noisy(RGB, 20, seed) for seed in range(30)])
    with (
        http_camera([(tmp_path / "clip.mp4").read_bytes()]) as camera,
        pytest.raises(InputError, match="cannot be read as a stream"),
    ):
        read_frame(f"http://{camera.host}/snapshot", Options())

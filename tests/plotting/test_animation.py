import base64
import io

import networkx as nx
import numpy as np
import pytest
from matplotlib.animation import FuncAnimation
from models import simulation
from PIL import Image, ImageSequence

import dypy
from dypy import plotting


def filmed(network, snapshots=4, start=None):
    game = dypy.MatrixGame([[0, 0], [1, 1]], ["$C", "<D>"])
    sim = simulation(game, dypy.NetworkDynamics, network=network, rule="best", synchronous=True)
    return sim.simulate(3, start_state=start, snapshots=snapshots, graph=False, seed=0)


def spreading():
    return filmed(nx.grid_2d_graph(1, 4), start=[1, 0, 0, 0])


def shares_of_second_colour(gif):
    shares = []
    for frame in ImageSequence.Iterator(Image.open(io.BytesIO(gif))):
        row = np.asarray(frame.convert("RGB"), dtype=int)[frame.height // 2 + 10, : int(frame.width * 0.85)]
        first, second = ((np.abs(row - colour).max(axis=1) < 8).sum() for colour in ([0, 114, 178], [213, 94, 0]))
        shares.append(second / (first + second))
    return shares


def test_a_gif_shows_each_snapshot_in_turn(tmp_path):
    film = plotting.animate(spreading(), save=tmp_path / "film", fps=5)
    assert isinstance(film, FuncAnimation)
    gif = (tmp_path / "film.gif").read_bytes()
    assert shares_of_second_colour(gif) == pytest.approx([0.25, 0.5, 0.75, 1], abs=0.03)
    assert Image.open(io.BytesIO(gif)).info["duration"] == 200


def test_it_plays_in_a_notebook_also_from_a_file(tmp_path):
    spreading().save(tmp_path / "result.npz")
    html = plotting.animate(dypy.load(tmp_path / "result.npz"))._repr_html_()
    gif = base64.b64decode(html.split("base64,")[1].split('"')[0])
    assert shares_of_second_colour(gif) == pytest.approx([0.25, 0.5, 0.75, 1], abs=0.03)


def test_a_page_holds_every_frame_of_any_graph(tmp_path):
    plotting.animate(filmed(nx.cycle_graph(5)), save=tmp_path / "film.html")
    assert (tmp_path / "film.html").read_text().count("data:image/png;base64") == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [({"save": "film.png"}, "gif, html, mp4"), ({"fps": 0}, "fps must be"), ({"shape": (3, 3)}, "product of 4")],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        plotting.animate(spreading(), **options)


def test_a_result_without_snapshots_is_refused():
    with pytest.raises(ValueError, match="snapshots=50"):
        plotting.animate(filmed(nx.cycle_graph(5), snapshots=None))

"""Run each page's examples, and show a block's figures below it."""

import contextlib
import doctest
import io
import os
import re
import tempfile
import warnings
from pathlib import Path

import matplotlib

matplotlib.use("Agg")

_BLOCK = re.compile(r"(?ms)^```pycon\n(.*?)^```$")


def _run(code, names):
    for example in doctest.DocTestParser().get_examples(code):
        try:
            exec(example.source, names)
        except Exception:
            if example.exc_msg is None:
                raise


@contextlib.contextmanager
def _in_scratch_folder():
    """Examples may write files, and the tests already check what they print."""
    start = os.getcwd()
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.redirect_stdout(io.StringIO()),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")
        os.chdir(folder)
        try:
            yield
        finally:
            os.chdir(start)


def _add_figures(app, page, source):
    from matplotlib import pyplot

    if "plot_" not in source[0]:
        return
    folder, names, saved = Path(app.doctreedir, "figures").resolve(), {}, []
    folder.mkdir(parents=True, exist_ok=True)

    def with_figures(block):
        _run(block[1], names)
        text = block[0]
        for number in pyplot.get_fignums():
            saved.append(folder / f"{page.replace('/', '-')}-{len(saved) + 1}.png")
            pyplot.figure(number).savefig(saved[-1], dpi=130)
            path = Path(os.path.relpath(saved[-1], app.srcdir)).as_posix()
            text += f"\n\n![The figure that the code above draws](/{path})"
        pyplot.close("all")
        return text

    with _in_scratch_folder():
        source[0] = _BLOCK.sub(with_figures, source[0])


def setup(app):
    app.connect("source-read", _add_figures)

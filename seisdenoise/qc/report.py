"""A review as one self-contained page, or as one picture."""

import base64
import html
from pathlib import Path
from string import Template

from seisdenoise.qc.drawing import printable
from seisdenoise.qc.leakage import Leakage
from seisdenoise.qc.panels import Panel
from seisdenoise.qc.pictures import flip_pictures, main_picture, spectra_picture
from seisdenoise.qc.review import Review, figure_lines
from seisdenoise.qc.views import Display
from seisdenoise.survey.summary import text_data
from seisdenoise.version import VERSION


def _text(value: object) -> str:
    return html.escape(printable(str(value)))


def _image(name: str, png: bytes, hidden: bool = False) -> str:
    return f'<img alt="{_text(name)}"{" hidden" * hidden} src="data:image/png;base64,{base64.b64encode(png).decode()}">'


def _view(panel: Panel, leakage: Leakage | None, display: Display) -> str:
    pictures = list(flip_pictures(panel, leakage, display))
    buttons = " ".join(f'<button data-index="{k}">{k + 1} {name}</button>' for k, (name, _) in enumerate(pictures))
    images = "".join(_image(name, png, k > 0) for k, (name, png) in enumerate(pictures))
    spectra = _image("Spectra and energy removed", spectra_picture(panel, display)) if panel.interval_s else ""
    return (
        f'<section class="view"><h2>{_text(panel.title[0].upper() + panel.title[1:])}</h2>{buttons} '
        f'<button class="all">Side by side</button><div class="flip">{images}</div>{spectra}</section>'
    )


def _page(review: Review, display: Display) -> str:
    source = review.survey.files[0]
    facts = [(kind, _text(file.name)) for files in review.files for kind, file in files.items()]
    facts += [("data", _text(source.layout.describe())), ("geometry", _text(review.survey.describe()))]
    facts += [
        (name, _text(value)) for name, _, value in (line.partition(": ") for line in figure_lines(review.figures))
    ]
    if worst := review.figures["worst_places"]:
        facts.append(("worst places", "<br>".join(_text(f"{p['leakage']:.2f} at {p['where']}") for p in worst)))
    facts.append(("made by", f"seisdenoise {VERSION}"))
    header = "\n".join(map(_text, text_data(source)["lines"]))
    return Template(Path(__file__).with_name("page.html").read_text()).substitute(
        title=_text(Path(review.files[0]["output"].name).name),
        facts="".join(f"<tr><th>{name[0].upper()}{name[1:]}</th><td>{value}</td></tr>" for name, value in facts),
        views="\n".join(_view(panel, leakage, display) for panel, leakage in review.panels),
        text=header and f"<h2>Text header</h2><pre>{header}</pre>",
    )


def render(review: Review, target: Path, display: Display) -> bytes:
    if target.suffix.lower() != ".png":
        return _page(review, display).encode()
    panel, leakage = review.panels[0]
    source, output = (Path(review.files[0][kind].name).name for kind in ("input", "output"))
    figures = "; ".join(line.split(" (")[0] for line in figure_lines(review.figures))
    return main_picture(
        panel, leakage, f"{source} to {output}, {panel.title}. {figures[0].upper()}{figures[1:]}", display
    )

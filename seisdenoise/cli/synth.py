import math
from pathlib import Path

import click

from seisdenoise.cli.console import show
from seisdenoise.cli.flags import OVERWRITE
from seisdenoise.engine.output.claims import claim
from seisdenoise.engine.output.writing import writing
from seisdenoise.job.nodes import Node
from seisdenoise.methods.parameters import Parameter
from seisdenoise.synth.models import MODELS, model_files

MOST_SAMPLES = 5 * 10**7
_TRACES = Parameter(int, "", "traces", 2, 5000)
_Q = Parameter(float, "", "dB", -60, 200)


@click.command("synth", epilog="\b\nModels:\n" + "\n".join(f"  {name:<13}{m.summary}" for name, m in MODELS.items()))
@click.argument("name", metavar="MODEL", type=click.Choice(list(MODELS), case_sensitive=False))
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--size", metavar="N,N", help="Traces along each axis [the model's]")
@click.option("--samples", type=click.IntRange(32, 32767), help="Samples per trace [the model's]")
@click.option("--snr", metavar="DB", help="Signal to random noise [the model's]")
@click.option("--seed", type=click.IntRange(0), default=1, help="Another seed gives other geology and noise [1]")
@OVERWRITE
def command(
    name: str, folder: Path, size: str | None, samples: int | None, snr: str | None, seed: int, overwrite: bool
) -> None:
    """Write DIR/MODEL.sgy and its noise-free answer DIR/MODEL_clean.sgy, and print their names."""
    model, sizes = MODELS[name], Node(size, "--size")
    shape = tuple(item.parse(_TRACES.parse) for item in sizes.items()) if size else model.shape
    samples = samples or model.samples
    if len(shape) != len(model.shape) or math.prod(shape) * samples > MOST_SAMPLES:
        usual = ",".join(map(str, model.shape))
        raise sizes.error(f"{name} takes a size like {usual}, with up to {MOST_SAMPLES:,} samples in all")
    q = model.q if snr is None else Node(snr, "--snr").parse(_Q.parse)
    files = {folder / file: content for file, content in model_files(name, shape, samples, q, seed).items()}
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    with claim(list(files), [], overwrite) as claims:
        claims.write(files)
    show(map(str, files))

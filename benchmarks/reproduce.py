"""Regenerate every paper's experiment as tables and figures in out/papers."""

from pathlib import Path

from benchmarks.papers import chen_sacchi, deng_luo, janzen, tiwari_rajesh, trickett


def main() -> None:
    folder = Path("out/papers")
    folder.mkdir(parents=True, exist_ok=True)
    tables = "\n".join(paper.report(folder) for paper in (trickett, chen_sacchi, tiwari_rajesh, janzen, deng_luo))
    (folder / "tables.md").write_text(tables)
    print(f"{tables}\nThe figures and tables are in {folder}")


if __name__ == "__main__":
    main()

"""Write measured figures into the docs."""

import re
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"


def markdown(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def publish(page, name, text):
    """Replace what stands between a page's `<!-- NAME -->` and the next `<!-- end -->`."""
    path = DOCS / page
    block = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    content, count = block.subn(lambda found: f"{found[1]}{text}\n{found[2]}", path.read_text("utf-8"))
    if count != 1:
        raise SystemExit(f"{path} needs one <!-- {name} --> block.")
    path.write_text(content, "utf-8")


def verdict(target, met):
    return target if met else f"**missed:** {target}"

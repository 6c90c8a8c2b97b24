"""Draw the comparison with the peers as SVG."""

from statistics import median

PANELS = {
    "cold s": "First run, seconds",
    "unchanged s": "Nothing changed, seconds",
    "edited s": "Every 30th file edited, seconds",
    "cold MiB": "Peak memory, MiB",
}
PROGRAMS = {"Sluice": "#1f6feb", "LangChain": "#8c959f", "CocoIndex": "#8c959f"}


def draw(results: dict[str, list[float]]) -> str:
    """Return a bar for the median of each program in each panel."""
    shapes = ['<rect width="720" height="220" fill="#fff"/>']
    for place, (what, title) in enumerate(PANELS.items()):
        x, y = 10 + 360 * (place % 2), 20 + 110 * (place // 2)
        values = {program: median(results[f"{program} {what}"]) for program in PROGRAMS}
        shapes.append(f'<text x="{x}" y="{y}" font-weight="bold">{title}</text>')
        for row, (program, value) in enumerate(values.items()):
            top, width = y + 10 + 24 * row, max(1.0, 210 * value / max(values.values()))
            shapes += [
                f'<text x="{x}" y="{top + 14}">{program}</text>',
                f'<rect x="{x + 80}" y="{top}" width="{width:.0f}" height="18" fill="{PROGRAMS[program]}"/>',
                f'<text x="{x + 86 + width:.0f}" y="{top + 14}">{value:.3g}</text>',
            ]
    head = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 720 220" font-family="sans-serif" font-size="13">'
    return "\n".join([head, *shapes, "</svg>\n"])

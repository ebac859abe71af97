"""A model's graph as SVG, in layers. Graphviz need not be there."""

import html
from collections.abc import Mapping, Sequence

MOST_NODES = 150
LETTER, PADDING, GAP, HEIGHT, STEP = 7.3, 18, 14, 26, 66


def _layers(parents: Mapping[str, Sequence[str]]) -> list[list[str]]:
    """Each node lies below its parents, but for those on a loop with it."""
    depths: dict[str, int] = {}

    def depth(node: str) -> int:
        if node not in depths:
            depths[node] = -1
            depths[node] = 1 + max(map(depth, parents[node]), default=-1)
        return depths[node]

    layers: list[list[str]] = [[] for _ in range(1 + max(map(depth, parents)))]
    # A root lies just above its first child, so that its arrows stay short.
    for node in parents:
        children = [depths[child] for child in parents if node in parents[child] and child != node]
        layers[depths[node] if parents[node] or not children else max(0, min(children) - 1)].append(node)
    return layers


def svg(parents: Mapping[str, Sequence[str]]) -> str:
    labels = {node: node if len(node) <= 28 else node[:27] + "…" for node in parents}
    widths = {node: LETTER * len(label) + PADDING for node, label in labels.items()}
    layers = _layers(parents)
    width = max(sum(widths[node] + GAP for node in layer) for layer in layers) + 2 * GAP
    places: dict[str, tuple[float, float]] = {}

    def pull(node: str) -> float:
        near = [other for other in places if other in parents[node] or node in parents[other]]
        return sum(places[other][0] for other in near) / len(near) if near else width / 2

    for level in [*range(len(layers)), *reversed(range(len(layers)))] * 2:
        layer = sorted(layers[level], key=pull)
        gap = (width - sum(widths[node] for node in layer)) / (len(layer) + 1)
        left = gap
        for node in layer:
            places[node] = (left + widths[node] / 2, 20 + HEIGHT / 2 + level * STEP)
            left += widths[node] + gap

    parts = []
    for node, (x, y) in places.items():
        for parent in parents[node]:
            start, top = places[parent]
            end = x + max(-widths[node] / 3, min(widths[node] / 3, (start - x) / 8))
            begin, tip = top + HEIGHT / 2, y - HEIGHT / 2
            bend = 0 if top < y else widths[node]
            handles = f"{start + bend:.0f} {begin + 22} {end + bend:.0f} {tip - 28}"
            curve = f"M{start:.0f} {begin}C{handles} {end:.0f} {tip - 6}"
            parts.append(f'<path d="{curve}" fill="none" stroke="#888"/>')
            parts.append(f'<path d="M{end:.0f} {tip}l-3.5 -7h7z" fill="#888"/>')
    for node, (x, y) in places.items():
        corner = f'x="{x - widths[node] / 2:.0f}" y="{y - HEIGHT / 2}"'
        box = f'{corner} width="{widths[node]:.0f}" height="{HEIGHT}"'
        parts.append(f'<rect {box} rx="8" fill="#e4eefa" stroke="#3b78c3"/>')
        parts.append(f'<text x="{x:.0f}" y="{y + 4}" fill="#111">{html.escape(labels[node])}</text>')
    height = len(layers) * STEP
    style = "max-width:100%;font:12px monospace;text-anchor:middle"
    return (
        f'<svg viewBox="0 0 {width:.0f} {height}" width="{width:.0f}" style="{style}">{"".join(parts)}</svg>'
    )

"""The whole speed table beside the peers, then the scaling runs: `python -m benchmarks.speed`.

It runs on JAX's default device, and writes speed.md, speed.json, scale.json, startup.json and
scaling.png to results/.
"""

from benchmarks import engine, modes, scale, startup
from benchmarks.timing import RESULTS, machine, record


def eigen_rows() -> list[engine.Row]:
    return [
        {
            "work": f"{row['work']} (error {row['error']:.0e})",
            "ms": row["seconds"] * 1e3,
            "compile_s": row["compile_seconds"],
            "peers": {peer: seconds * 1e3 for peer, seconds in row["peers"].items()},
        }
        for row in modes.rows()
    ]


def figure(value: float | None) -> str:
    return "–" if value is None else f"{float(f'{value:.3g}'):,g}"


def line(row: engine.Row) -> str:
    peers = ", ".join(f"{peer} {figure(ms)}" for peer, ms in sorted(row["peers"].items(), key=lambda p: p[1]))
    volumes = ", ".join(f"{name} {volume:.3f}" for name, volume in row.get("hypervolume", {}).items())
    ratio = f"**{min(row['peers'].values()) / row['ms']:.1f} ×**" if peers else "–"
    cells = [
        row["work"],
        figure(row["ms"]),
        peers,
        ratio,
        figure(row.get("float32_ms")),
        f"{row['compile_s']:.1f}",
        volumes,
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    # First, as each case is a process of its own that needs the device to itself.
    scale.main()
    startup.main()
    rows = []
    lines = [
        "| Work | ms | Peers (ms) | Ratio | float32 (ms) | Compile (s) | Hypervolume |",
        "|" + " --- |" * 7,
    ]
    for part in (*engine.PARTS.values(), eigen_rows):
        for row in part():
            rows.append(row)
            lines.append(line(row))
            print(lines[-1], flush=True)
    record("speed", rows)
    (RESULTS / "speed.md").write_text("\n".join([*lines, "", str(machine()), ""]), "utf-8")


if __name__ == "__main__":
    main()

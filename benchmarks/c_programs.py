"""Programs around the generated C: one that answers a list of inputs, and a closed loop for a Cortex-M4."""

import subprocess
from pathlib import Path

import numpy as np

SOURCES = Path(__file__).with_name("c")
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]
SANITIZED = ["-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
CORTEX_M4 = ["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16", "-O2"]


def run(*command, given: bytes = b"") -> bytes:
    done = subprocess.run(list(map(str, command)), input=given, capture_output=True, timeout=300)
    if done.returncode:
        raise RuntimeError(f"{command[0]} ended with {done.returncode}:\n{done.stderr.decode()}")
    return done.stdout


def build(folder: Path, flags: list[str]) -> Path:
    """The program of `answers`, for the mpc.c in the folder."""
    program = folder / "answer"
    run("gcc", *STRICT, *flags, "-I", folder, folder / "mpc.c", SOURCES / "answer.c", "-o", program)
    return program


def answers(program: Path, inputs: np.ndarray, *arguments) -> np.ndarray:
    """For each row: the status, the iterations, the error bound, the seconds of CPU time, and u."""
    out = run(program, *arguments, given=np.ascontiguousarray(inputs, float).tobytes())
    return np.frombuffer(out).reshape(len(inputs), -1)


def closed_loop(
    folder: Path, A: np.ndarray, B: np.ndarray, x_refs: np.ndarray, *, emulated: bool
) -> np.ndarray:
    """For each time step: the status, the iterations, the error bound, the state, and u."""
    with open(folder / "plant.h", "w") as file:
        for name, table in {"A": A, "B": B, "X_REF": x_refs}.items():
            rows = str(table.tolist()).replace("[", "{").replace("]", "}")
            print(f"static const mpc_real {name}[][{table.shape[1]}] = {rows};", file=file)
    program, files = folder / "loop", ["-I", folder, folder / "mpc.c", SOURCES / "closed_loop.c"]
    if emulated:
        board = ["--specs=rdimon.specs", "-Wl,--section-start=.vectors=0", SOURCES / "cortex_m4.c"]
        run("arm-none-eabi-gcc", *STRICT, *CORTEX_M4, *files, *board, "-o", program)
        quiet = ["-display", "none", "-serial", "none", "-monitor", "none", "-nic", "none"]
        out = run("qemu-system-arm", "-M", "mps2-an386", *quiet, "-semihosting", "-kernel", program)
    else:
        run("gcc", *STRICT, "-O2", *files, "-o", program)
        out = run(program)
    return np.loadtxt(out.decode().splitlines())


def footprint(folder: Path) -> dict[str, int]:
    """Bytes on a Cortex-M4. `flash` is linked, so it has the compiler's routines for doubles and copies."""
    compiled, linked = folder / "m4.o", folder / "m4.elf"
    run("arm-none-eabi-gcc", *STRICT, *CORTEX_M4, "-fstack-usage", "-c", folder / "mpc.c", "-o", compiled)
    run("arm-none-eabi-gcc", *CORTEX_M4, "-nostartfiles", "-Wl,-e,mpc_solve", compiled, "-o", linked)
    flash, data, zeroed = map(int, run("arm-none-eabi-size", linked).split()[6:9])
    frames = [int(line.split("\t")[1]) for line in (folder / "m4.su").read_text().splitlines()]
    return {"flash": flash + data, "static": data + zeroed, "stack": sum(frames)}

"""Describes the machine that the figures come from."""

import os
import platform
import re
from pathlib import Path

VECTOR_UNITS = {"avx512f": "AVX-512", "avx2": "AVX2", "asimd": "NEON"}


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def processor() -> str:
    source = Path("/proc/cpuinfo")
    facts = source.read_text() if source.exists() else ""
    model = re.search(r"^model name\s*: (.+)$", facts, re.MULTILINE)
    units = [name for flag, name in VECTOR_UNITS.items() if flag in facts.split()]
    return " with ".join([model[1] if model else platform.machine(), *units[:1]])


def describe() -> list[str]:
    gigabytes = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    system = f"{platform.system()} {platform.machine()}"
    return [processor(), str(cores()), f"{gigabytes:.0f} GB", system, f"{os.getloadavg()[0]:.2f}"]


HEADER = ["Processor", "Cores", "Memory", "System", "Load at the start"]

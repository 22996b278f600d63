"""Executes the report's notebook into one page that needs no network."""

import os
import re
from pathlib import Path

import jupytext
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager
from nbclient import NotebookClient
from nbconvert import HTMLExporter

from aotd_paper.records.output import write_text

PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>AOTD: report</title>
<style>{style}</style>
</head>
<body>{body}</body>
</html>
"""


def write(path: str, notebook_path: str, style_path: str, resources: str, origin: str) -> None:
    notebook = jupytext.read(notebook_path)
    settings = {"AOTD_OUTPUT": str(Path(path).resolve().parents[1]), "AOTD_ORIGIN": origin}
    settings["AOTD_RESOURCES"] = resources
    # With no folder to search, the kernel is this interpreter, whatever kernels the user has.
    kernel = KernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    NotebookClient(notebook, km=kernel).execute(env=os.environ | settings, cleanup_kc=True)
    exporter = HTMLExporter(template_name="basic", exclude_input=True, exclude_output_prompt=True)
    body, _ = exporter.from_notebook_node(notebook)
    write_text(path, PAGE.format(style=Path(style_path).read_text(), body=_with_contents(body)))


def _with_contents(body: str) -> str:
    titles: list[str] = []

    def anchored(heading: re.Match[str]) -> str:
        titles.append(re.sub(r"<a .*?</a>", "", heading[1]))
        return f'<h2 id="part{len(titles)}">{titles[-1]}</h2>'

    body = re.sub(r"<h2[^>]*>(.*?)</h2>", anchored, body)
    links = "".join(f'<a href="#part{i}">{title}</a>' for i, title in enumerate(titles, 1))
    return body.replace("<nav></nav>", f"<nav><b>Contents</b>{links}</nav>")

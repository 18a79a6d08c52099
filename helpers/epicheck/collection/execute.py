"""One notebook through papermill, on this interpreter, with nothing of this machine left in the result."""

import logging
import os
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager

from epicheck.collection.catalogue import Notebook
from epicheck.errors import EpicheckError

# SymPy keeps very many small objects alive; by default, Python's collector would walk them all the time.
_COLLECT_SELDOM = "--IPKernelApp.exec_lines=__import__('gc').set_threshold(200_000)"


class NotebookFailure(EpicheckError):
    """A cell raised an error, or the kernel died."""


class Kernels:
    """Keeps hold of the running kernels, so that an interrupted run can end them."""

    def __init__(self) -> None:
        self._managers: list[Any] = []
        self.stopped = threading.Event()

    def manager_class(self, environment: Mapping[str, str]) -> type:
        kernels = self

        class Manager(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                # With no folders to search, "python3" is the running interpreter, whatever is registered.
                super().__init__(**options, kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
                kernels._managers.append(self)

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                if kernels.stopped.is_set():
                    raise NotebookFailure("the run was interrupted")
                with open(os.devnull, "w") as silence:
                    await super().start_kernel(**{**options, "env": {**os.environ, **environment}, "stderr": silence})

        return Manager

    def stop(self) -> None:
        self.stopped.set()
        for manager in list(self._managers):
            if process := getattr(manager.provisioner, "process", None):
                process.kill()


def execute(
    notebook: Notebook,
    changes: Mapping[str, str],
    environment: Mapping[str, str],
    kernels: Kernels,
    on_cell: Callable[[], Any],
) -> str:
    """The executed notebook, as the text of its file."""
    for name in ("papermill", "traitlets", "blib2to3"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    source = nbformat.reads(Path(notebook.path).read_text(encoding="utf-8-sig"), as_version=4)
    source.metadata.setdefault("papermill", {"default_parameters": {}, "parameters": {}, "environment_variables": {}})
    for cell in source.cells:
        cell.metadata.setdefault("tags", [])
        cell.metadata.setdefault("papermill", {})
    try:
        done = papermill.execute_notebook(
            source,
            None,
            parameters={"changes": dict(changes)} if changes else None,
            kernel_name="python3",
            language="python",
            progress_bar=False,
            request_save_on_cell_execute=False,
            autosave_cell_every=0,
            kernel_manager_class=kernels.manager_class(environment),
            on_cell_executed=lambda **_: on_cell(),
            record_timing=False,
            extra_arguments=[_COLLECT_SELDOM],
        )
    except papermill.PapermillExecutionError as error:
        first_line = error.source.strip().split("\n")[0][:80]
        raise NotebookFailure(
            f"cell [{error.exec_count}] (`{first_line}`) raised {error.ename}: {error.evalue}"
        ) from None
    except RuntimeError as error:
        raise NotebookFailure(f"its kernel stopped: {error}") from None
    return str(nbformat.writes(_without_traces(done))) + "\n"


def _without_traces(notebook: Any) -> Any:
    notebook.metadata.pop("papermill", None)
    notebook.metadata["language_info"] = {"name": "python"}
    notebook.metadata["kernelspec"] = {"display_name": "Python 3", "language": "python", "name": "python3"}
    for cell in notebook.cells:
        for key in ("papermill", "execution", *(() if cell.metadata.get("tags") else ("tags",))):
            cell.metadata.pop(key, None)
        if "injected-parameters" in cell.metadata.get("tags", ()):
            cell["id"] = "injected-parameters"
    return notebook

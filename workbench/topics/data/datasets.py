"""The bundled and downloadable data sets, read."""

from pathlib import Path

from workbench.core.progress import Progress, silent
from workbench.errors import WorkbenchError
from workbench.io.datasets import catalogue, download
from workbench.io.datasets.catalogue import DatasetFile
from workbench.io.read.source import read
from workbench.io.recording import Recording
from workbench.io.summary import summary_html


class Dataset:
    """A data set, from `dataset`. Each file is downloaded when it is first needed.

    Attributes
    ----------
    name : str
        Its name in the catalogue.
    credit, licence : str
        Who measured it, and the terms of its use.
    simulated : bool
        Whether a model made it.
    """

    def __init__(self, entry: catalogue.Dataset, progress: Progress = silent) -> None:
        self._entry, self._progress = entry, progress
        self.name, self.credit, self.licence, self.simulated = entry.name, entry.credit, entry.licence, entry.simulated

    @property
    def nominal_ah(self) -> float | None:
        """The rated capacity in Ah, for a set of ageing cells."""
        return self._entry.nominal_ah

    @property
    def present(self) -> bool:
        """Whether it can be read without a download."""
        return download.is_present(self._entry)

    def labels(self, role: catalogue.Role | None = None) -> list[str]:
        """List the files.

        Parameters
        ----------
        role : {"ocv", "pulse", "drive", "ageing", "other"}, optional
            Only the files of this kind.

        Returns
        -------
        list of str
        """
        return [file.label for file in self._entry.files if role in (None, file.role)]

    def path(self, label: str) -> Path:
        """Find a file, and download it if need be.

        Parameters
        ----------
        label : str
            The file's label, or a start of it that no other label shares.

        Returns
        -------
        Path
        """
        return download.fetch(self._entry, [self._file(label)], self._progress)[0]

    def read(self, label: str) -> Recording:
        """Read a file.

        Parameters
        ----------
        label : str
            As for `path`.

        Returns
        -------
        Recording
            Of a slow test that is stored as two, the discharge. ``wb.fit(ocv=path)`` takes both.
        """
        return read(self.path(label), test=next(iter(self._file(label).tests), None))

    def start_soc(self, label: str) -> float | None:
        """Look up where a test starts.

        Parameters
        ----------
        label : str
            As for `path`.

        Returns
        -------
        float or None
            SOC as a fraction, if the set's authors give it.
        """
        return self._file(label).start_soc

    def _file(self, label: str) -> DatasetFile:
        found = [file for file in self._entry.files if file.label.lower().startswith(label.lower())]
        if len(found) != 1:
            raise WorkbenchError(
                f"{label!r} does not name one file of {self.name}. Choose from: {'; '.join(self.labels())}."
            )
        return found[0]

    def __repr__(self) -> str:
        return f"<Dataset {self.name}: {', '.join(self.labels())}>"

    def _repr_html_(self) -> str:
        roles: dict[str, str] = {file.role: ", ".join(self.labels(file.role)) for file in self._entry.files}
        facts = {"About": self._entry.description, **roles, "Credit": self.credit, "Licence": self.licence}
        return summary_html(self._entry.title, facts, simulated=self.simulated)


def dataset(name: str = "simulated-nmc") -> Dataset:
    """Open a bundled or downloadable data set.

    Parameters
    ----------
    name : str
        One that ``workbench datasets`` lists.

    Returns
    -------
    Dataset

    Examples
    --------
    >>> wb.dataset("simulated-nmc").labels("pulse")
    ['Pulse test']
    """
    return Dataset(catalogue.dataset(name))

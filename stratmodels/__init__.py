"""Stratified analysis of an exposure and an outcome, in the style of statsmodels.

The names in ``__all__`` are the public interface. Submodules other than
``datasets`` are internal and may change.
"""

from stratmodels import datasets
from stratmodels.data.tables import Tables
from stratmodels.errors import StratModelsError, StratModelsWarning

__version__ = "0.1.0"

__all__ = ["StratModelsError", "StratModelsWarning", "Tables", "datasets"]

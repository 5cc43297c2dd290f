"""The app's look."""

from pathlib import Path
from typing import Any

ASSETS = Path(__file__).parent / "assets"
STYLESHEET = (ASSETS / "workbench.css").read_text(encoding="utf-8")

_SHARED: dict[str, Any] = {
    "shape": {"borderRadius": 8},
    "typography": {
        "fontFamily": "Roboto, system-ui, sans-serif",
        "fontSize": 13,
        "button": {"textTransform": "none", "fontWeight": 700},
        "h3": {"fontSize": "1.1rem", "fontWeight": 700},
    },
    "components": {
        "MuiButton": {"defaultProps": {"disableElevation": True}},
        "MuiAppBar": {"styleOverrides": {"root": {"background": "#12283F", "boxShadow": "none", "color": "#FFFFFF"}}},
        "MuiPaper": {"styleOverrides": {"root": {"backgroundImage": "none"}}},
        "MuiInputLabel": {"defaultProps": {"shrink": True}},
        "MuiOutlinedInput": {
            "styleOverrides": {
                "root": {"height": 36, "background": "var(--mui-palette-background-paper)"},
                "notchedOutline": {"& legend": {"maxWidth": "100%"}},
            }
        },
        "MuiFormLabel": {"styleOverrides": {"root": {"fontSize": "0.9rem"}}},
    },
}

THEME = {
    "light": {
        **_SHARED,
        "palette": {
            "primary": {"main": "#0B67A3"},
            "background": {"default": "#F3F5F8", "paper": "#FFFFFF"},
            "text": {"primary": "#1B2533", "secondary": "#566173"},
        },
    },
    "dark": {
        **_SHARED,
        "palette": {
            "primary": {"main": "#62B3EA"},
            "background": {"default": "#10151C", "paper": "#19202A"},
            "text": {"primary": "#E6EBF2", "secondary": "#A2ADBD"},
        },
    },
}

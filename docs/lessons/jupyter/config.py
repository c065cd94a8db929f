"""Jupyter's settings for the course. See "Running the lessons" in ../README.md."""

from pathlib import Path

HERE = Path(__file__).resolve().parent
config = get_config()  # noqa: F821 (Jupyter defines it)

# Jupyter serves nothing above its root, and the lessons link to the manual and to examples/.
config.ServerApp.root_dir = str(HERE.parents[2])
config.LabApp.default_url = "/lab/tree/docs/lessons/README.md"
# overrides.json makes a Markdown page open rendered, and not in the editor.
config.LabApp.app_settings_dir = str(HERE)

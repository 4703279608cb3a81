"""The planning models, which need no archive: arithmetic, a durability model and simulators."""

"""A sensor that runs on harvested energy. docs/theory/battery.md gives the model and the equations."""

"""A sensor that runs on harvested energy. docs/battery.md gives the model and the equations."""

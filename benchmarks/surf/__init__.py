"""The nonlinear sea against measured flumes and a beach, and its speed. See docs/seas.md."""

"""Dissipation, kinetic energy and Reynolds stress from velocities under waves."""

"""Step 3 of the method: each variant's MES and ΔCoVaR, by Monte Carlo under its process."""

from srm_core.estimation.model import Parameters
from srm_core.simulation.model import Estimates, SimulationOptions
from srm_core.simulation.simulator import Simulator, simulate_returns

__all__ = ["Estimates", "Parameters", "SimulationOptions", "Simulator", "simulate_returns"]

from pathwatch.engines.exact._repair_state import RepairState

# Only other kernels can call this class: its methods are in the .pxd.
class Repair(RepairState): ...

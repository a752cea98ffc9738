"""The mean coefficients of Mahsuli's (2012) 13 building prototypes, and his costs by occupancy.

They are from the thesis's appendix B and its table 4-5. Where the print is wrong, a3 and a4 follow
Rts, the published successor of its program: table B-27 (precast) repeats the table of the period,
B-28 (reinforced masonry) has -1.086, and B-30 and B-31 (wood) lack the minus sign.
"""

from rtgm_cli.config.built_in_types import Occupancy, PrototypeName

# a1 to a8: two each for the period, the strength, the ductility and the degradation.
RESPONSE: dict[PrototypeName, tuple[float, ...]] = {
    "concrete-frame": (-2.223, 0.719, -1.355, 0.034, 2.760, 0.387, 8.720, 1.537),
    "concrete-wall": (-2.229, 0.633, -1.086, 0.020, 2.760, 0.387, 8.720, 1.537),
    "concrete-infill": (-2.229, 0.633, -1.086, 0.020, 2.760, 0.387, 7.635, 0.609),
    "precast": (-2.229, 0.633, -1.086, 0.020, 2.760, 0.387, 8.600, 1.298),
    "steel-frame": (-2.256, 0.794, -1.530, 0.023, 2.790, 0.370, 8.720, 1.537),
    "steel-braced": (-2.482, 0.794, -1.105, 0.015, 2.790, 0.370, 8.600, 1.298),
    "steel-light": (-2.482, 0.794, -1.105, 0.015, 2.790, 0.370, 8.600, 1.298),
    "steel-wall": (-2.470, 0.709, -1.328, 0.015, 2.790, 0.370, 8.600, 1.298),
    "steel-infill": (-2.470, 0.709, -1.105, 0.015, 2.790, 0.370, 7.635, 0.609),
    "masonry-reinforced": (-2.229, 0.633, -0.797, 0.020, 2.760, 0.387, 8.720, 1.537),
    "masonry-plain": (-1.679, 0.418, -2.206, 0.027, 2.288, 0.470, 7.635, 0.609),
    "wood-light": (-1.766, 0.462, -1.139, 0.011, 2.536, 0.275, 4.607, 1.372),
    "wood-large": (-1.766, 0.462, -1.139, 0.011, 2.536, 0.275, 8.720, 1.537),
}

# s1 to s4, and then a term for each irregularity, in the order of `Irregularity`.
STRUCTURAL_DAMAGE: dict[PrototypeName, tuple[float, ...]] = {
    "concrete-frame": (4.337, 1.305, 0.665, 0.287, 0.392, 0.247, 0.924, 0.617, 0.303),
    "concrete-wall": (4.025, 1.215, 0.627, 0.268, 0.114, 0.290, 0.839, 0.388, 0.000),
    "concrete-infill": (5.050, 1.359, 0.692, 0.370, 0.650, 0.293, 0.471, 0.539, 0.000),
    "precast": (4.229, 1.235, 0.651, 0.254, 0.375, 0.339, 0.535, 0.372, 0.203),
    "steel-frame": (4.348, 1.322, 0.626, 0.275, 0.268, 0.284, 0.878, 0.000, 0.275),
    "steel-braced": (4.159, 1.282, 0.647, 0.288, 0.171, 0.316, 1.102, 0.000, 0.224),
    "steel-light": (5.489, 1.238, 0.000, 0.278, 0.210, 0.330, 0.585, 0.000, 0.347),
    "steel-wall": (4.200, 1.251, 0.665, 0.291, 0.407, 0.308, 0.997, 0.000, 0.230),
    "steel-infill": (4.875, 1.305, 0.614, 0.375, 0.587, 0.266, 0.435, 0.000, 0.000),
    "masonry-reinforced": (4.110, 1.184, 0.623, 0.269, 0.102, 0.425, 0.781, 0.000, 0.000),
    "masonry-plain": (5.297, 1.363, 0.619, 0.300, 0.714, 0.583, 0.573, 0.000, 0.000),
    "wood-light": (4.328, 1.154, 0.000, 0.170, 0.166, 0.380, 0.319, 0.000, 0.000),
    "wood-large": (4.524, 1.206, 0.000, 0.178, 0.333, 0.510, 0.562, 0.000, 0.000),
}

# Canadian dollars a m²: the structure, and the drift-sensitive and acceleration-sensitive parts.
UNIT_COSTS: dict[Occupancy, tuple[int, int, int]] = {
    "single-residence": (402, 738, 541),
    "multi-residence": (266, 833, 844),
    "institutional-residence": (391, 850, 863),
    "trade": (432, 377, 589),
    "services": (548, 625, 1124),
    "medical": (355, 863, 1281),
    "recreation": (238, 758, 1148),
    "parking": (493, 141, 176),
    "industry": (236, 178, 1092),
    "agriculture": (561, 94, 560),
    "government": (364, 735, 1095),
    "school": (361, 929, 618),
    "university": (232, 1267, 612),
}

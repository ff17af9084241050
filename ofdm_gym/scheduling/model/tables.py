"""The link's numbers: 28 modulation and coding schemes (MCS), and 15 channel quality indices (CQI).

The schemes and the indices are table 2 of 3GPP TS 38.214. `EESM_BETA` is from NVIDIA's Sionna
(Apache-2.0). The block error curves are sigmoids fitted to Sionna's tables for 500-bit code blocks,
and lie within 0.05 of them; those of MCS 0 and 1 are extrapolated.
"""

import numpy as np

# fmt: off
# Bits per symbol.
EFFICIENCY = np.array([
    0.2344, 0.377, 0.6016, 0.877, 1.1758, 1.4766, 1.6953, 1.9141, 2.1602, 2.4063, 2.5703, 2.7305,
    3.0293, 3.3223, 3.6094, 3.9023, 4.2129, 4.5234, 4.8164, 5.1152, 5.332, 5.5547, 5.8906, 6.2266,
    6.5703, 6.9141, 7.1602, 7.4063,
])
EESM_BETA = np.array([
    1.6, 1.63, 1.67, 1.73, 1.79, 4.27, 4.71, 5.16, 5.66, 6.16, 6.5, 10.97, 12.92, 14.96, 17.06,
    19.33, 21.85, 24.51, 27.14, 29.94, 56.48, 65.0, 78.58, 92.48, 106.27, 118.74, 126.36, 132.54,
])
# The effective SINRs at which half, and a tenth, of the blocks fail.
SNR50_DB = np.array([
    -6.58, -4.29, -1.91, 0.17, 2.08, 3.89, 4.76, 5.74, 6.75, 7.71, 8.43, 9.32, 10.41, 11.3, 12.34,
    13.3, 14.16, 15.2, 16.13, 17.17, 18.31, 18.57, 19.82, 20.54, 21.54, 22.73, 23.64, 24.58,
])
SNR10_DB = np.array([
    -6.18, -3.89, -1.49, 0.6, 2.52, 4.33, 5.22, 6.2, 7.23, 8.2, 8.92, 9.83, 10.93, 11.83, 12.89,
    13.86, 14.74, 15.8, 16.74, 17.8, 18.95, 19.22, 20.49, 21.24, 22.26, 23.47, 24.4, 25.36,
])
SLOPE_PER_DB = np.array([
    5.5, 5.43, 5.32, 5.18, 5.04, 4.9, 4.8, 4.71, 4.6, 4.5, 4.43, 4.36, 4.24, 4.13, 4.02, 3.91, 3.8,
    3.69, 3.59, 3.5, 3.43, 3.36, 3.25, 3.15, 3.05, 2.96, 2.89, 2.83,
])
# The least SINR of CQI 1 to 15, and what a report of CQI 0 to 15 stands for.
CQI_THRESHOLD_DB = np.array([
    -8.2, -3.89, 0.6, 4.33, 6.2, 8.2, 9.83, 11.83, 13.86, 15.8, 17.8, 19.22, 21.24, 23.47, 25.36,
])
CQI_VALUE_DB = np.array([
    -9.5, -7.2, -2.89, 1.6, 5.33, 7.2, 9.2, 10.83, 12.83, 14.86, 16.8, 18.8, 20.22, 22.24, 24.47,
    26.36,
])
# fmt: on

NUM_MCS = len(EFFICIENCY)

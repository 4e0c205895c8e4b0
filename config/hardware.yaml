# The figures behind every energy estimate. Changing one reruns no training.
# "assumed" marks a choice of ours. "left out" marks a part that counts as free until you enter it.

arithmetic: integer            # assumed: 32-bit fixed point; or float
function_multiply_adds: 10     # assumed: a division, root, logarithm or exponential
supply_v: 3.0                  # assumed
battery_mah: 225               # assumed: a CR2032 coin cell
budget_uw: 140                 # Casson and Rodriguez-Villegas 2009: a whole wearable unit

asic:                          # a custom chip, 45 nm, 32-bit words
  integer_add_pj: 0.1          # Horowitz, ISSCC 2014
  integer_multiply_pj: 3.1     # Horowitz, ISSCC 2014
  float_add_pj: 0.9            # Horowitz, ISSCC 2014
  float_multiply_pj: 3.7       # Horowitz, ISSCC 2014
  memory_access_pj: 5          # Horowitz, ISSCC 2014: a read; used for writes too
  memory_kb: 8                 # Horowitz, ISSCC 2014: the size that the figure above is for
  memory_exponent: 0.5         # assumed: four times the memory, twice the cost of an access
  leakage_uw: 0                # left out

microcontroller:
  active_ua_per_mhz: 53        # TI CC2340R2 data sheet
  clock_mhz: 48                # assumed
  integer_add_cycles: 1        # assumed
  integer_multiply_cycles: 1   # assumed
  float_add_cycles: 70         # assumed: in software
  float_multiply_cycles: 70    # assumed: in software
  memory_access_cycles: 2      # assumed
  standby_uw: 0                # left out

radio:
  transmit_ma: 5.1             # TI CC2340R5 data sheet: 0 dBm
  rate_mbit_s: 1               # TI CC2340R5 data sheet
  overhead: 1                  # left out: bits on the air per bit of payload

front_end:
  bits_per_sample: 12          # assumed
  amplifier_uw: 0              # left out: per channel
  conversion_pj: 0             # left out: per sample

predictor_chip:                # 45 nm
  clock_mhz: 100               # Zhang and Parhi 2016, Table VIII
  fft_cycles: 1531             # Zhang and Parhi 2016, section IV-A
  fft_mw: 14.8012              # Zhang and Parhi 2016, Table VIII
  interleaved_fft_mw: 17.7314  # Zhang and Parhi 2016, Table VIII
  classifiers:                 # Zhang and Parhi 2016, Table IX: patients 10 and 13
    - {features: 12, linear_pj: 32, rbf_support_vectors: 1992, rbf_kernel_nj: 108, rbf_decision_nj: 24}
    - {features: 10, linear_pj: 30, rbf_support_vectors: 585, rbf_kernel_nj: 30, rbf_decision_nj: 6}

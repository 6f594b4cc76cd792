"""Time this library against libzpaq 7.15, side by side, on one thread.

One driver (driver.cpp) is built against each library. A speed-up is the reference's time over ours:
the best of --runs alternating runs per file, then the geometric mean over the files. Each side also
decodes the other's output, and every result is compared with the input. Memory is the peak resident
size of the driver, which holds its input and output. Exits 1 if a row misses its target.
"""

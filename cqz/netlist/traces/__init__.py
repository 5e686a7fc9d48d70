"""What a network analyser saved, as it is: unsorted, noisy, and with any gain."""

"""Input checks, random streams, threads and compilation, for both packages."""

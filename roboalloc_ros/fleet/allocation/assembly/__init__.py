"""The problem that a live fleet poses, from its file and its measurements."""

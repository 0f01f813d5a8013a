"""What Save Image saves: figures for a paper or a slide, drawn black on white as lines and real text."""

"""Results as small documents, and their rendering as text, Markdown, LaTeX and HTML."""

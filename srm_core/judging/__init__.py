"""The rules that judge data, for a project's first delivery, its later ones and `analyse` alike."""

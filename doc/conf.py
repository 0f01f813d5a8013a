project = "Orange3-RuleLists"
extensions = ["myst_parser"]
html_theme = "alabaster"
html_theme_options = {"page_width": "1150px"}
html_show_copyright = False
myst_heading_anchors = 3

"""Prints, for each generated page, what Jinja or Django makes of it with each set of data."""
import json, pathlib, sys

engine, folder, count = sys.argv[1:]
try:
    if engine == "django":
        import django.conf, django.template

        django.conf.settings.configure()
        pages = django.template.Engine(dirs=[folder])
        render = lambda name, data: pages.get_template(name).render(django.template.Context(dict(data)))
    else:
        import jinja2

        trims = engine == "jinja-trimmed"
        pages = jinja2.Environment(loader=jinja2.FileSystemLoader(folder), autoescape=True, trim_blocks=trims, lstrip_blocks=trims)
        render = lambda name, data: pages.get_template(name).render(data)
except ImportError:
    sys.exit()
all_data = json.loads(pathlib.Path(__file__).with_name("data.json").read_text())
for family in range(int(count)):
    print(*(render(f"page{family}.html", data).encode().hex() for data in all_data))

from cellstack.resources import bundled
from cellstack.workbook.template.build import build_templates

if __name__ == "__main__":
    for path in build_templates(bundled("workbook_templates")):
        print(f"Wrote {path}")

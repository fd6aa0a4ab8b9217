from codegen.modules import FOLDER, modules_of, openapi_document

for name, source in modules_of(openapi_document()).items():
    (FOLDER / name).write_text(source, encoding="utf-8")

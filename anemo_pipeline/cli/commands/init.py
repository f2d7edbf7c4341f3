from anemo_pipeline.cli.app import DEFAULT_DATA, DataOption, app, warn


@app.command()
def init(data: DataOption = DEFAULT_DATA) -> None:
    """Make a data folder with commented settings. Nothing that is there is changed."""
    from anemo_pipeline.settings.text import commented_settings
    from anemo_pipeline.store.atomic import write_atomically
    from anemo_pipeline.store.folder import DataFolder

    folder = DataFolder(data)
    folder.check_format()
    folder.raw.mkdir(parents=True, exist_ok=True)
    if folder.settings_file.exists() or folder.settings_file.is_symlink():
        warn(f"{folder.settings_file} is there already, and was left as it is.")
    else:
        write_atomically(folder.settings_file, commented_settings().encode())
        warn(f"Wrote {folder.settings_file}, with every setting at its default.")
    warn(f'Put logger files into {folder.raw / "<site>"}, then: anemo run --data "{data}"')

//! The data folder: its lock, and files that are written once under names that no user chose.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use super::StoreError;

/// A subfolder.
#[derive(Clone, Copy)]
pub enum Shelf {
    Snapshots,
    Rows,
    /// Unnamed files of uploads in progress.
    Spool,
}

pub struct Folder {
    root: PathBuf,
    closed: AtomicBool,
    /// The system releases it when the process ends, however it ends.
    _lock: File,
}

impl Folder {
    pub fn open(root: &Path) -> Result<Arc<Self>, StoreError> {
        fs::create_dir_all(root)?;
        let lock = File::options().create(true).append(true).open(root.join("lock"))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => StoreError::InUse,
            TryLockError::Error(error) => error.into(),
        })?;
        let folder = Self { root: root.into(), closed: false.into(), _lock: lock };
        for shelf in [Shelf::Snapshots, Shelf::Rows, Shelf::Spool] {
            fs::create_dir_all(folder.shelf(shelf))?;
        }
        sync_folder(root)?;
        Ok(Arc::new(folder))
    }

    pub fn database(&self) -> PathBuf {
        self.root.join("bimotif.db")
    }

    pub fn shelf(&self, shelf: Shelf) -> PathBuf {
        self.root.join(match shelf {
            Shelf::Snapshots => "snapshots",
            Shelf::Rows => "rows",
            Shelf::Spool => "spool",
        })
    }

    /// A handle on a file that may not exist yet. Dropping it removes the file, unless it is kept.
    pub fn file(self: &Arc<Self>, shelf: Shelf, name: &str) -> StoredFile {
        StoredFile { folder: self.clone(), shelf, name: name.into(), kept: false.into() }
    }

    /// Removes what a crash left behind.
    pub fn sweep(&self, shelf: Shelf, wanted: impl Fn(&str) -> bool) -> io::Result<()> {
        for entry in fs::read_dir(self.shelf(shelf))? {
            let entry = entry?;
            if entry.file_name().to_str().is_some_and(&wanted) {
                continue;
            } else if entry.file_type()?.is_file() {
                fs::remove_file(entry.path())?;
            } else if matches!(shelf, Shelf::Spool) {
                fs::remove_dir_all(entry.path())?;
            }
        }
        Ok(())
    }

    /// From now on dropping a handle removes nothing: interrupted jobs need their files at the next start.
    pub fn close(&self) {
        self.closed.store(true, SeqCst);
    }
}

fn sync_folder(path: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(path)?.sync_all() } else { Ok(()) }
}

pub struct StoredFile {
    folder: Arc<Folder>,
    shelf: Shelf,
    name: String,
    kept: AtomicBool,
}

impl StoredFile {
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn path(&self) -> PathBuf {
        self.folder.shelf(self.shelf).join(&self.name)
    }

    /// Makes the file with `write`, and returns once it would survive a power cut.
    pub fn write<T, E: From<io::Error>>(&self, write: impl FnOnce(&File) -> Result<T, E>) -> Result<T, E> {
        let file = File::create(self.path())?;
        let outcome = write(&file)?;
        file.sync_all()?;
        sync_folder(&self.folder.shelf(self.shelf))?;
        Ok(outcome)
    }

    /// Gives this file the contents of another on its shelf, sharing the space where the disk allows.
    pub fn copy_from(&self, name: &str) -> io::Result<()> {
        let shelf = self.folder.shelf(self.shelf);
        match fs::hard_link(shelf.join(name), self.path()) {
            Ok(()) => sync_folder(&shelf),
            Err(_) => {
                self.write(|mut file| io::copy(&mut File::open(shelf.join(name))?, &mut file).map(drop))
            }
        }
    }

    pub fn set_kept(&self, kept: bool) {
        self.kept.store(kept, SeqCst);
    }
}

impl Drop for StoredFile {
    fn drop(&mut self) {
        if !self.kept.load(SeqCst) && !self.folder.closed.load(SeqCst) {
            // If this fails, the next start's sweep tries again.
            fs::remove_file(self.path()).ok();
        }
    }
}

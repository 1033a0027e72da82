DELETE FROM {missed} WHERE endpoint = $1 AND hook = $2

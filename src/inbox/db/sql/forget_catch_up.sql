DELETE FROM {catchups} WHERE endpoint = $1 AND hook = $2

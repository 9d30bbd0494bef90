"""The places that can hold a result folder's files.

``interface`` states what a back end must do, and ``disk`` and ``s3`` do it. They know names and
bytes, and nothing of runs. ``ResultFolder`` picks one by the scheme of its location, so a new back
end needs a class here and a case in ``ResultFolder._open_backend``.
"""

"""Real drives and changers: one SCSI command layer, over SG_IO or iSCSI."""

_target_: hcurl_emin.problems.devices.device_problem
device: laminations

inputs:
  file: {required: true}
  as: {required: true}
steps:
  - install:
      - mkdir -p "$(dirname /rootfs/{{quote inputs.as}})" && chmod +x {{quote inputs.file}} && cp {{quote inputs.file}} /rootfs/{{quote inputs.as}}

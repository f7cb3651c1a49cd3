description: Configure an extension of PHP
needs:
  packages:
    - autoconf
    - busybox
inputs:
  php-config:
    default: php-config
  prefix:
    default: /usr
pipeline:
  - runs: |
      phpize
      ./configure --with-php-config=${{inputs.php-config}} --prefix=${{inputs.prefix}}

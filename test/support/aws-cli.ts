/** Goes before a shell script. Debian 12's AWS CLI is too old to read AWS_ENDPOINT_URL, so it is given as a flag. */
export const AWS_AT_ENDPOINT = 'aws() { command aws --endpoint-url "$AWS_ENDPOINT_URL" "$@"; }\n';

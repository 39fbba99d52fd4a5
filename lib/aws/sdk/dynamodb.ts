// Each file in this folder is imported on first use and built as a file of its own, so it costs nothing until then.
export { DynamoDBClient, GetItemCommand, PutItemCommand, ScanCommand } from '@aws-sdk/client-dynamodb';

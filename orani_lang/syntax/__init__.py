"""Text to statements, by way of the Lark grammars."""
